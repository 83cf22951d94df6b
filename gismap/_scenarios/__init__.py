"""A study and its scenarios, each checked and ready to compute on one grid."""
