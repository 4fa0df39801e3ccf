// Hierarchical Poisson model of besetting (Vanhatalo et al. 2021, Section 2.3):
//
//   events ~ Poisson(distance * exp(baseline[category] + slope[category] * class + area_effect[area]))
//
// With G above 0, each of G ice classes adds an effect of its own to its category's baseline. That is ours.
//
// The paper's priors are written with standard normal `effects`, which sample badly. The sampler
// moves in two other coordinates. Both maps are exact, and their Jacobians are included.
//
// - `root_total` sets the expected number of all events, and so the mean baseline. With few events
//   the likelihood is flat up to a steep wall, which a sampler overshoots. The wall depends on that
//   total alone, and is a gentle parabola in its square root.
// - `whitened` holds the other effects, through a Gaussian approximation of the likelihood for the
//   current scales. A poor approximation costs time only.
data {
  int<lower=1> N;
  int<lower=1> C;
  int<lower=1> A;
  int<lower=0> G;
  int<lower=3, upper=4> V;
  array[N] int<lower=1, upper=C> category;
  matrix[N, A + G] in_group;  // 1 for the row's area, and for its ice class
  array[A + G] int<lower=3, upper=V> group_variance;
  vector[N] concentration_class;
  vector<lower=0>[N] distance_nm;
  array[N] int<lower=0> events;

  real<lower=0> prior_mean_sd;
  real<lower=0> prior_variance_df;
  vector<lower=0>[V] prior_variance_scale;  // baseline, slope, area, ice class

  // The approximation, in the order of `effects`: slope mean, C baseline deviations, C slope
  // deviations, A area effects, G class effects.
  matrix[1 + 2 * C + A + G, 1 + 2 * C + A + G] likelihood_precision;
  vector[1 + 2 * C + A + G] likelihood_shift;
}
transformed data {
  int K = 1 + 2 * C + A + G;
  vector[N] log_distance = log(distance_nm);
  real root_events = sqrt(sum(events));
}
parameters {
  vector<lower=0>[V] variances;
  real root_total;
  vector[K] whitened;
}
transformed parameters {
  real baseline_sd = sqrt(variances[1]);
  real slope_sd = sqrt(variances[2]);
  real area_sd = sqrt(variances[3]);
  real class_sd = sqrt(variances[V]);
  real baseline_mean;
  real slope_mean;
  vector[C] baseline;
  vector[C] slope;
  vector[A + G] group_effect;
  real log_density;
  {
    vector[K] scales = append_row(
      append_row(prior_mean_sd, rep_vector(baseline_sd, C)),
      append_row(rep_vector(slope_sd, C), sqrt(variances[group_variance])));
    matrix[K, K] root = cholesky_decompose(
      add_diag(likelihood_precision .* (scales * scales'), 1));
    vector[K] effects = mdivide_right_tri_low(
      (whitened + mdivide_left_tri_low(root, scales .* likelihood_shift))', root)';
    vector[K] scaled = scales .* effects;
    vector[C] deviation = segment(scaled, 2, C);
    slope_mean = scaled[1];
    slope = slope_mean + segment(scaled, 2 + C, C);
    group_effect = segment(scaled, 2 + 2 * C, A + G);

    vector[N] log_weight = log_distance + deviation[category]
                           + slope[category] .* concentration_class + in_group * group_effect;
    real log_root = log(log1p_exp(root_events + root_total));
    baseline_mean = 2 * log_root - log_sum_exp(log_weight);
    baseline = baseline_mean + deviation;
    real log_jacobian = log_inv_logit(root_events + root_total) - log_root - sum(log(diagonal(root)));
    log_density = log_jacobian - 0.5 * dot_self(effects) - 0.5 * square(baseline_mean / prior_mean_sd)
                  + poisson_log_lpmf(events | baseline_mean + log_weight);
  }
}
model {
  variances ~ student_t(prior_variance_df, 0, prior_variance_scale);
  target += log_density;
}
