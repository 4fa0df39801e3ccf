-- Macro: a sum that does not depend on the order of its terms, so the same rows always give the same table.
CREATE OR REPLACE TEMP MACRO exact_sum(x) AS coalesce(sum(x::DECIMAL(18, 9)), 0)::DOUBLE;

-- Likewise for frequencies, which can be very small.
CREATE OR REPLACE TEMP MACRO fine_sum(x) AS sum((x * 1e18)::HUGEINT)::DOUBLE / 1e18
