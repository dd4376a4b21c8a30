"""Learning a profile: from arrays, and from the edited and accepted masks of a folder."""
