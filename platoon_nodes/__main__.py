"""`python -m platoon_nodes` is the `platoon` command."""

from platoon_nodes.commands.cli.main import main

if __name__ == "__main__":
    main()
