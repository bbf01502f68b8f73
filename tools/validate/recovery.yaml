# The true models of recovery.py: each is `common` with some keys changed, or removed by null.
common:
  states: [healthy, ill, dead]
  data:
    entry: entry
    events:
      - {into: ill, status: ill, after: last_healthy, by: first_ill}
      - {into: dead, status: dead, at: exit}
  reference: zero
  transitions:
    healthy -> ill:
      baseline: {family: piecewise, cuts: [75, 85], initial: [0.02, 0.04, 0.08]}
      covariates: [x]
      initial: {x: 0.4}
    healthy -> dead:
      baseline: {family: piecewise, cuts: [80], initial: [0.02, 0.06]}
    ill -> dead:
      baseline: {family: constant, initial: [0.12]}
      covariates: [x]
      initial: {x: -0.2}
  simulate:
    entry: [65, 85]
    follow_up: [10, 15]
    visit_gap: [2, 3]
    dropout: 0.05
    columns: {x: {normal: [0, 1]}}

weights:
  data: {weight: weight}
  variance: robust
  simulate: {columns: {weight: {uniform: [0, 3]}}}

clusters:
  data: {cluster: practice}
  simulate: {cluster_size: 10, cluster_sharing: 0.7, columns: {x: {per_cluster: true}}}

strata:
  transitions:
    healthy -> ill: {baseline: {strata: sex, initial: [0.02, 0.04, 0.08, 0.05, 0.04, 0.03]}}
    ill -> dead: {baseline: {strata: region, initial: [0.1, 0.2, 0.3]}}
  simulate: {columns: {sex: {levels: [F, M]}, region: {levels: 3}}}

interactions:
  reference: mean
  transitions:
    healthy -> ill:
      covariates: [x*sex]
      initial: {sex=M: -0.3, "x:sex=M": 0.25}
    healthy -> dead:
      covariates: [sex*factor(grade)]
      initial: {sex=M: 0.4, grade=2: 0.2, grade=3: -0.2, "sex=M:grade=2": 0.3, "sex=M:grade=3": -0.4}
  simulate: {columns: {sex: {levels: {F: 55, M: 45}}, grade: {levels: 3}, x: {normal: [5, 1]}}}

many levels:
  reference: mean
  transitions:
    healthy -> ill:
      covariates: [x, factor(town)]
      initial: {town=2: 0.5, town=3: -0.5, town=4: 0, town=7: 0.8, town=12: -0.3}
  simulate: {columns: {town: {levels: 12}}}

shared and fixed:
  transitions:
    healthy -> dead: {covariates: [z, exposure], initial: {z: 0.3}, fixed: {exposure: 1}}
    ill -> dead:
      baseline: {family: null, initial: null, same_as: healthy -> dead}
      covariates: [x, z]
      shared: {z: healthy -> dead}
      initial: {log_ratio: 1.2}
  simulate: {columns: {z: {normal: [1, 1]}, exposure: {uniform: [-1, 0.5]}}}

changes at visits:
  data:
    entry: null
    events: null
    id: id
    visits: {time: age, state: state, codes: {1: healthy, 2: ill, 3: dead, 9: [healthy, ill]}, exact: [dead]}
  transitions:
    healthy -> dead: {covariates: [smoker], initial: {smoker: 0.7}}
  simulate: {columns: {smoker: {probability: 0.3, redraw: 0.3}, x: {redraw: 0.5}}}

recovery and continuous rows:
  data:
    entry: null
    events: null
    id: id
    visits: {time: age, state: state, exact: [dead], continuous: watched}
  transitions:
    ill -> healthy: {baseline: {family: constant, initial: [0.15]}, covariates: [x], initial: {x: -0.3}}
  simulate: {start: {healthy: 0.8, ill: 0.2}, continuous: 0.3}

switch:
  transitions:
    healthy -> ill: {covariates: [x, after(stroke)], initial: {after(stroke): 0.8}}
    ill -> dead: {covariates: [x*after(stroke)], initial: {after(stroke): 0.4, "x:after(stroke)": 0.2}}
  simulate: {columns: {stroke: {uniform: [60, 100], never: 0.4}}}

calendar time:
  reference: mean
  transitions:
    healthy -> ill: {covariates: [x, calendar(born)], initial: {calendar(born): 0.03}}
    ill -> dead: {covariates: [x, calendar(born)], initial: {calendar(born): -0.02}}
  simulate: {columns: {born: {uniform: [1905, 1935]}}}

# A fixed, light penalty keeps these coefficients unbiased, so that they can be compared one by one.
smooth:
  transitions:
    healthy -> ill:
      covariates: [x, {smooth: bmi, knots: [15, 25, 40], kappa: 0.01}]
      initial: {smooth(bmi): [0.9, 0.3, 0.2, 0.7]}

varying:
  transitions:
    healthy -> dead:
      covariates: [{varying: z, knots: [65, 80, 100], kappa: 0.01}]
      initial: {varying(z): [0.8, 0.7, 0.3, 0.1, 0]}

semi-Markov:
  transitions:
    ill -> dead: {duration: true, initial: {duration: 0.1}}

clock reset:
  transitions:
    ill -> dead: {clock: reset, baseline: {family: weibull, initial: [0.7, 0.15]}}

smooth duration:
  transitions:
    ill -> dead:
      duration: {family: pspline, knots: [0, 5, 15], kappa: 0.01}
      initial: {duration: [1.2, 0.6, 0.3, 0.7]}

families:
  transitions:
    healthy -> ill:
      baseline: {family: spline, cuts: null, knots: [65, 80, 100], kappa: 1, initial: [0.05, 0.2, 0.6, 0.7, 0.4]}
    healthy -> dead:
      baseline: {family: log_spline, cuts: null, knots: [65, 100], kappa: 1, initial: [-4.5, -4, -2.5, -1.5]}
    ill -> dead:
      baseline: {family: weibull, initial: [5, 0.016]}
