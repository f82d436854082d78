"""The policy questions. Each has a package with its form and its findings; only the forms and the page need Qt."""
