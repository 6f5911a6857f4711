# The cost of a stock policy against how often the shelf is stocked. inventory.c simulates it.
name: trade-off
space:
  s: {type: float, low: 0, high: 150}
  S: {type: float, low: 0, high: 300}
constraints:
  - s <= S
objectives:
  - {metric: value, direction: minimize, reference: 220}
  - {metric: in_stock, direction: maximize, reference: 0.8}
budget: 100
seed: 1
