"""What surrounds every page: navigation, the tab's analysis, sign-in and the sidebar."""
