"""What exists only for programs and pickles from earlier releases. New code needs none of it."""
