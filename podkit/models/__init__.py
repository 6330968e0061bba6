"""The POD models. Each holds data and a likelihood; `ModelFit` answers the questions."""
