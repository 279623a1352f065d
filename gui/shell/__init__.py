"""What makes it a desktop application: files, menus, recovery, reports and help."""
