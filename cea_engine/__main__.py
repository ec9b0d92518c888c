from cea_engine.cli import main

main(prog_name="cea")
