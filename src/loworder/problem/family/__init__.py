"""The members of a family: where they are taken, and how they are made small."""
