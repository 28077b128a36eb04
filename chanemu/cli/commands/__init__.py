"""One module a command. `chanemu.cli.main` lists them."""
