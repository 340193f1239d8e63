from plh_cli.main import main

main()
