! Given a set's name or ID and a member, prints the number of error members, alpha_s, and 13 values of xf.
program read_lhapdf
  implicit none
  character(len=200) :: name, word
  character(len=20) :: keys(20) = " "
  double precision :: f(-6:6), numbers(20) = 0, alphaspdf
  integer :: member, errors
  call get_command_argument(1, name)
  call get_command_argument(2, word)
  read (word, *) member
  if (verify(trim(name), "0123456789") == 0) then
    read (name, *) numbers(1)
    keys(1) = "DEFAULT"
    numbers(1) = numbers(1) + member
    call pdfset(keys, numbers)
  else
    call initpdfsetbyname(trim(name))
    call initpdf(member)
  end if
  call numberpdf(errors)
  call evolvepdf(0.05d0, 30d0, f)
  write (*, "(a, i8, 14es24.15)") " result", errors, alphaspdf(30d0), f
end program
