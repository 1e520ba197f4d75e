"""The tasks of each rule. They tie the library to pieces on disk, and hold no statistics themselves."""
