states: [healthy, ill, dead]
data:
  entry: entry
  events:
    - {into: ill, status: ill, after: last_healthy, by: first_ill}
    - {into: dead, status: dead, at: exit}
baseline: {family: spline, knots: 4}
transitions:
  healthy -> ill: {covariates: [factor(male), score]}
  healthy -> dead: {covariates: [factor(male)]}
  ill -> dead: {baseline: {family: gompertz}}
