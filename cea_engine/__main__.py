from cea_engine.command.cli import main

main(prog_name="cea")
