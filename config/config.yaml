# Tables 2-5 of Huh, Janakiraman, Muckstadt and Rusmevichientong (2006). README.md has every key.
experiments:
  poisson: # Table 2
    demand: {distribution: poisson, mean: 5}
    lead_time: [1, 2, 3, 4]
    penalty: [1, 4, 9, 19, 49, 99, 199]
  geometric: # Table 3
    demand: {distribution: geometric, mean: 5}
    lead_time: [1, 2, 3, 4]
    penalty: [1, 4, 9, 19, 49, 99, 199]
  mean_demand: # Table 4
    demand: {distribution: poisson, mean: [1, 2, 3, 4, 5, 6, 7, 8, 9, 10]}
    lead_time: 2
    penalty: [9, 19, 49, 99, 199]
  variance_to_mean: # Table 5
    demand: {distribution: negative_binomial, r: [1, 2], p: [0.1, 0.2, 0.3, 0.4, 0.5]}
    lead_time: 2
    penalty: [9, 19, 49, 99, 199]

# The paper's theorems beside exact values, for b/h from 1 to 1e6.
asymptotics: true
