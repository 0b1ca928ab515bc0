year: 2027
interest: -2210.75
capital_costs: 385.00
portfolio_costs: 300.00
expected_portfolio_cost: fee
expected_capital_cost: 0.1%
