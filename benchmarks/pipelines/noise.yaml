# Figure 8 of Yang et al.: a learnt noise against fixed ones.
learnt: {optimizer: ambo}
"0.001": {optimizer: {type: nehvi, noise: 0.001}}
"0.01": {optimizer: {type: nehvi, noise: 0.01}}
"0.1": {optimizer: {type: nehvi, noise: 0.1}}
"0.5": {optimizer: {type: nehvi, noise: 0.5}}
