# A start for the fuzzer, with the keys and terms that tests/models lacks.
states: [healthy, ill, dead]
data:
  id: id
  birth: born
  entry: first_seen
  date_order: dmy
  missing: ["1900-01-01", -9]
  weight: w
  cluster: town
  events:
    - {into: ill, after: last_well, by: diagnosed}
    - {into: [dead], status: died, at: exit}
variance: robust
base: {region: north}
baseline: &smooth {family: log_spline, knots: [60, 70, 80, 100], kappa: auto}
transitions:
  healthy -> ill:
    covariates: [a*b, factor(region), after(stroke), calendar(born), varying(x), {smooth: bmi, knots: 8, kappa: 10}]
    baseline: {family: piecewise, cuts: [70, 80], strata: sex}
    fixed: {a: 0.5}
  healthy -> dead: {covariates: [a, "b:x"], shared: {a: ill -> dead}, baseline: *smooth}
  ill -> dead: {covariates: [a], duration: true, initial: {a: 0.1}, baseline: {same_as: healthy -> dead}}
