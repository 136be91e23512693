from energyproc.app.cli import main

main()
