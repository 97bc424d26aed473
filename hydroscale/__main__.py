from hydroscale._app.cli import main

main()
