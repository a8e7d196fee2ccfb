"""The experiment file, its plan, and Ray, which nothing else imports."""
