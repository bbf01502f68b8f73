states: [healthy, ill, dead]
data:
  entry: entry
  events:
    - {into: ill, status: ill, after: last_healthy, by: first_ill}
    - {into: dead, status: dead, at: exit}
baseline: {family: gompertz}
prior: {sd: 2.5}
transitions:
  healthy -> ill: {covariates: [score, random(birth_year)], fixed: {random(birth_year): 0.3}}
  healthy -> dead: {covariates: [male, random(birth_year)]}
  ill -> dead: {baseline: {family: weibull}, clock: reset}
