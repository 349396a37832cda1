exact: {reducer: null, optimizer: exact}
benders: {reducer: null, optimizer: benders}
