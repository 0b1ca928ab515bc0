year: 2028
interest: 12480.00
capital_costs: 402.50
portfolio_costs: 310.00
expected_portfolio_cost: fee
expected_capital_cost: 0.1%
group_years: 30
