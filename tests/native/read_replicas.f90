! Given a .hmc file, prints what each call of the Fortran module gives, and then fails.
program read_replicas
  use hmc_replicas
  implicit none
  type(hmc_set) :: set
  character(len=400) :: name
  double precision, allocatable :: xf(:), every(:, :)
  double precision :: some(3)
  integer :: stat
  call get_command_argument(1, name)
  call set%open("nothing", stat)
  print "(i1, 1x, a)", stat, hmc_error()
  call set%open(name)
  print "(a)", set%info("ErrorType")//set%info("Absent")
  print "(*(i4))", set%flavors()
  allocate (xf(0:set%size() - 1), every(2, size(set%flavors())))
  call set%xfxq(21, 0.05d0, 30d0, xf)
  call set%xfxq(0.05d0, 30d0, every, first=4)
  print "(*(es24.15))", xf
  print "(*(es24.15))", every
  call set%alphasq(30d0, some)
  print "(*(es24.15))", some
  call set%weightxxq(2, -1, 0.05d0, 0.2d0, 30d0, some, first=1)
  print "(*(es24.15))", some
  call set%xfxq(21, 2d0, 30d0, some, stat=stat)
  print "(i1, *(es24.15))", stat, some
  call set%xfxq(21, 0.05d0, 30d0, xf, first=1)
end program
