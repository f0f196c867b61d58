"""From a study file to one problem: a simulator, its experiments and their recordings."""
