from energyproc.cli import main

main()
