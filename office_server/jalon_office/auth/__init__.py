"""Authentication: accounts, passwords, logins and the TLS key."""
