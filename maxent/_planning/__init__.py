"""The functions that find, classify and judge policies."""
