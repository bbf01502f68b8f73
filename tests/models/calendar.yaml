# Incidence rises by 3% a calendar year, and the mortality of the ill falls by 2%.
states: [healthy, ill, dead]
data:
  entry: entry
  events:
    - {into: ill, status: ill, after: last_healthy, by: first_ill}
    - {into: dead, status: dead, at: exit}
baseline: {family: gompertz}
transitions:
  healthy -> ill:
    baseline: {initial: [6e-7, 0.125]}
    covariates: [calendar(birth_year)]
    initial: {calendar(birth_year): 0.03}
  healthy -> dead:
    baseline: {initial: [9e-6, 0.1]}
  ill -> dead:
    baseline: {initial: [6e-4, 0.065]}
    covariates: [calendar(birth_year)]
    initial: {calendar(birth_year): -0.02}
simulate:
  entry: [65, 85]
  follow_up: [10, 15]
  visit_gap: [2, 3]
  columns:
    birth_year: {uniform: [1905, 1935]}
