"""Reading problems from users' files, and writing files safely."""
