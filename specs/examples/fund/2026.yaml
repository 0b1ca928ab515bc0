year: 2026
interest: 10850.40
capital_costs: 470.00
portfolio_costs: 335.00
expected_portfolio_cost: fee
expected_capital_cost: 0.1%
