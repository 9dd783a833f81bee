"""How well replicas reproduce a Hessian set, or another set of replicas."""
