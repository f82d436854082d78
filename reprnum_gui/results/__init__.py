"""The pages on the model as it stands: results, accuracy, equations and problems."""
