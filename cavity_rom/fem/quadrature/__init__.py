"""The terms that a step evaluates at quadrature points, with no matrix: mass and convection."""
