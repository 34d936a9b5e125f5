"""How answers are judged. Authors use this through `autograder.mark`."""
