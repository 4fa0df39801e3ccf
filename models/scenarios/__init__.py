"""What a plan would change: rules, new traffic and new courses for the legs of a traffic model."""
