# Whether two lists agree item by item: to 1e-9 of the expected value, or of 1 if that is smaller.
let agree(ours, expected) = length(ours) == length(expected) and
  max([abs(ours[k] - expected[k]) / max(1, abs(expected[k])) for k in 0..length(ours) - 1]) < 1e-9
