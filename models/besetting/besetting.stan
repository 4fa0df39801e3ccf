// Hierarchical Poisson model of besetting (Vanhatalo et al. 2021, Section 2.3):
//
//   events ~ Poisson(distance * exp(baseline[category] + slope[category] * class + area_effect[area]))
//
// The paper's priors are written with standard normal `effects`. Those sample badly once events
// are many, and the centred form samples badly when they are few. So the sampler moves in
// `whitened`, which a Gaussian approximation of the likelihood maps onto `effects` for the current
// scales. The map is exact and its Jacobian is included: a poor approximation costs time only.
data {
  int<lower=1> N;
  int<lower=1> C;
  int<lower=1> A;
  array[N] int<lower=1, upper=C> category;
  array[N] int<lower=1, upper=A> area;
  vector[N] concentration_class;
  vector<lower=0>[N] distance_nm;
  array[N] int<lower=0> events;

  real<lower=0> prior_mean_sd;
  real<lower=0> prior_variance_df;
  vector<lower=0>[3] prior_variance_scale;  // baseline, slope, area

  // The approximation, in the order of `effects`: baseline mean, slope mean, C baseline
  // deviations, C slope deviations, A area effects.
  matrix[2 + 2 * C + A, 2 + 2 * C + A] likelihood_precision;
  vector[2 + 2 * C + A] likelihood_shift;
}
transformed data {
  int K = 2 + 2 * C + A;
  vector[N] log_distance = log(distance_nm);
}
parameters {
  vector<lower=0>[3] variances;
  vector[K] whitened;
}
transformed parameters {
  real baseline_sd = sqrt(variances[1]);
  real slope_sd = sqrt(variances[2]);
  real area_sd = sqrt(variances[3]);
  real baseline_mean;
  real slope_mean;
  vector[C] baseline;
  vector[C] slope;
  vector[A] area_effect;
  real log_prior;
  {
    vector[K] scales = append_row(
      append_row(rep_vector(prior_mean_sd, 2), rep_vector(baseline_sd, C)),
      append_row(rep_vector(slope_sd, C), rep_vector(area_sd, A)));
    matrix[K, K] root = cholesky_decompose(
      add_diag(likelihood_precision .* (scales * scales'), 1));
    vector[K] effects = mdivide_right_tri_low(
      (whitened + mdivide_left_tri_low(root, scales .* likelihood_shift))', root)';
    vector[K] scaled = scales .* effects;
    baseline_mean = scaled[1];
    slope_mean = scaled[2];
    baseline = baseline_mean + segment(scaled, 3, C);
    slope = slope_mean + segment(scaled, 3 + C, C);
    area_effect = segment(scaled, 3 + 2 * C, A);
    log_prior = -0.5 * dot_self(effects) - sum(log(diagonal(root)));
  }
}
model {
  variances ~ student_t(prior_variance_df, 0, prior_variance_scale);
  target += log_prior;
  events ~ poisson_log(log_distance + baseline[category]
                       + slope[category] .* concentration_class + area_effect[area]);
}
