"""What stands on the workflows: the command line, configs that chain commands, the HTML report and the demo."""
