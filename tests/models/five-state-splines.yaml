# The model of Joly et al. 2009, for `hazfit simulate joly2009`: three spline baselines and five log ratios.
states: [healthy, demented, institution, both, dead]
data:
  entry: entry
  events:
    - {into: [demented, both], status: dementia, after: last_visit_free, by: first_visit_demented}
    - {into: [institution, both], status: institution, at: institution_time}
    - {into: dead, status: death, at: exit}
baseline: {family: spline, knots: 7, kappa: 1e5}
transitions:
  healthy -> demented: {}
  healthy -> institution: {}
  healthy -> dead: {}
  demented -> dead: {baseline: {same_as: healthy -> dead}}
  institution -> dead: {baseline: {same_as: healthy -> dead}}
  both -> dead: {baseline: {same_as: healthy -> dead}}
  demented -> both: {baseline: {same_as: healthy -> institution}}
  institution -> both: {baseline: {same_as: healthy -> demented}}
