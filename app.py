"""The dashboard's entry point: navigation and the frame around every page."""

from pages.frame.navigation import show_frame

show_frame()
