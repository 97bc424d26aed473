from hydroscale._cli import main

main()
