"""The POD models. Each holds data and a likelihood; `PodResults` answers the questions."""
