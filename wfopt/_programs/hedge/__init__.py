"""The hedge: one roadmap for each scenario, with the decisions of the first years the same in all."""
