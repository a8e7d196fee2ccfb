"""What a problem is: spaces, parameters, goal, budget, references and pictures."""
