# Draws a cohort like data/paq1000.txt, from SmoothHazard's Weibull estimates on it.
states: [healthy, ill, dead]
data:
  entry: e
  events:
    - {into: ill, status: dementia, after: l, by: r}
    - {into: dead, status: death, at: t}
reference: zero
baseline: {family: weibull}
transitions:
  healthy -> ill:
    baseline: {initial: [11.12, 0.01102]}
    covariates: [certif, gender]
    initial: {certif: -0.41, gender: -0.26}
  healthy -> dead:
    baseline: {initial: [8.82, 0.01075]}
    covariates: [gender]
    initial: {gender: 0.67}
  ill -> dead:
    baseline: {initial: [6.44, 0.01381]}
simulate:
  entry: [65, 84]
  follow_up: [15, 20]
  visit_gap: [2, 3]
  dropout: 0.05
  columns:
    certif: {probability: 0.24}
    gender: {probability: 0.42}
