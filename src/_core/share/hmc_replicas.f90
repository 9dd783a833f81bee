! hmc for Fortran 2003: a PDF set from one .hmc file. Compile this file with the program, and link with
! $(hmc config --libs).
!
! The calls fill `out` with as many members as it has room for, from member `first` on, or else from member 0.
! A failure stops the program with its cause, unless `stat` is given; that is then not 0, and hmc_error() has the cause.
module hmc_replicas
  use, intrinsic :: iso_c_binding
  use, intrinsic :: iso_fortran_env, only: error_unit
  implicit none
  private
  public :: hmc_error

  type, public :: hmc_set
    private
    type(c_ptr) :: handle = c_null_ptr
  contains
    procedure :: open => open_set, close => close_set, size => set_size, flavors, info, alphasq, weightxxq
    procedure, private :: one_flavor, all_flavors
    generic :: xfxq => one_flavor, all_flavors
  end type

  interface
    type(c_ptr) function c_open(name) bind(c, name="hmc_open")
      import
      character(kind=c_char), intent(in) :: name(*)
    end function
    subroutine c_close(set) bind(c, name="hmc_close")
      import
      type(c_ptr), value :: set
    end subroutine
    type(c_ptr) function c_error() bind(c, name="hmc_error")
      import
    end function
    integer(c_int) function c_size(set) bind(c, name="hmc_size")
      import
      type(c_ptr), value :: set
    end function
    integer(c_int) function c_flavors(set, pids) bind(c, name="hmc_flavors")
      import
      type(c_ptr), value :: set, pids
    end function
    type(c_ptr) function c_info(set, key) bind(c, name="hmc_info")
      import
      type(c_ptr), value :: set
      character(kind=c_char), intent(in) :: key(*)
    end function
    integer(c_int) function c_xfxq(set, pid, x, q, first, count, out) bind(c, name="hmc_xfxq")
      import
      type(c_ptr), value :: set
      integer(c_int), value :: pid, first, count
      real(c_double), value :: x, q
      real(c_double), intent(out) :: out(*)
    end function
    integer(c_int) function c_xfxq_flavors(set, x, q, first, count, out) bind(c, name="hmc_xfxq_flavors")
      import
      type(c_ptr), value :: set
      integer(c_int), value :: first, count
      real(c_double), value :: x, q
      real(c_double), intent(out) :: out(*)
    end function
    integer(c_int) function c_alphasq(set, q, first, count, out) bind(c, name="hmc_alphasq")
      import
      type(c_ptr), value :: set
      integer(c_int), value :: first, count
      real(c_double), value :: q
      real(c_double), intent(out) :: out(*)
    end function
    integer(c_int) function c_weightxxq(set, pid1, pid2, x1, x2, q, first, count, out) bind(c, name="hmc_weightxxq")
      import
      type(c_ptr), value :: set
      integer(c_int), value :: pid1, pid2, first, count
      real(c_double), value :: x1, x2, q
      real(c_double), intent(out) :: out(*)
    end function
    integer(c_size_t) function strlen(text) bind(c)
      import
      type(c_ptr), value :: text
    end function
  end interface

contains

  function text_at(address) result(text)
    type(c_ptr), intent(in) :: address
    character(len=:), allocatable :: text
    character(kind=c_char), pointer :: letters(:)
    text = ""
    if (.not. c_associated(address)) return
    call c_f_pointer(address, letters, [strlen(address)])
    text = transfer(letters, repeat(" ", size(letters)))
  end function

  function hmc_error() result(text)
    character(len=:), allocatable :: text
    text = text_at(c_error())
  end function

  subroutine fail(cause)
    character(len=*), intent(in) :: cause
    write (error_unit, "(2a)") "hmc: ", cause
    stop 1
  end subroutine

  subroutine finish(status, stat)
    integer, intent(in) :: status
    integer, intent(out), optional :: stat
    if (present(stat)) then
      stat = status
    else if (status /= 0) then
      call fail(hmc_error())
    end if
  end subroutine

  integer function start(first)
    integer, intent(in), optional :: first
    start = 0
    if (present(first)) start = first
  end function

  ! From a path, or a name on LHAPDF_DATA_PATH.
  subroutine open_set(set, name, stat)
    class(hmc_set), intent(inout) :: set
    character(len=*), intent(in) :: name
    integer, intent(out), optional :: stat
    set%handle = c_open(trim(name)//c_null_char)
    call finish(merge(0, 1, c_associated(set%handle)), stat)
  end subroutine

  subroutine close_set(set)
    class(hmc_set), intent(inout) :: set
    call c_close(set%handle)
    set%handle = c_null_ptr
  end subroutine

  ! The number of members, with member 0.
  integer function set_size(set)
    class(hmc_set), intent(in) :: set
    set_size = c_size(set%handle)
  end function

  ! The PDG IDs, rising.
  function flavors(set) result(pids)
    class(hmc_set), intent(in) :: set
    integer(c_int), allocatable, target :: pids(:)
    integer :: count
    allocate (pids(c_flavors(set%handle, c_null_ptr)))
    if (size(pids) > 0) count = c_flavors(set%handle, c_loc(pids))
  end function

  ! An entry of the .info, or no text.
  function info(set, key) result(text)
    class(hmc_set), intent(in) :: set
    character(len=*), intent(in) :: key
    character(len=:), allocatable :: text
    text = text_at(c_info(set%handle, trim(key)//c_null_char))
  end function

  subroutine one_flavor(set, pid, x, q, out, first, stat)
    class(hmc_set), intent(in) :: set
    integer, intent(in) :: pid
    real(c_double), intent(in) :: x, q
    real(c_double), intent(out) :: out(:)
    integer, intent(in), optional :: first
    integer, intent(out), optional :: stat
    call finish(c_xfxq(set%handle, pid, x, q, start(first), size(out), out), stat)
  end subroutine

  ! out(member, flavour), in the order of flavors().
  subroutine all_flavors(set, x, q, out, first, stat)
    class(hmc_set), intent(in) :: set
    real(c_double), intent(in) :: x, q
    real(c_double), intent(out) :: out(:, :)
    integer, intent(in), optional :: first
    integer, intent(out), optional :: stat
    if (c_associated(set%handle)) then
      if (size(out, 2) /= c_flavors(set%handle, c_null_ptr)) call fail("out needs one column for each flavour")
    end if
    call finish(c_xfxq_flavors(set%handle, x, q, start(first), size(out, 1), out), stat)
  end subroutine

  subroutine alphasq(set, q, out, first, stat)
    class(hmc_set), intent(in) :: set
    real(c_double), intent(in) :: q
    real(c_double), intent(out) :: out(:)
    integer, intent(in), optional :: first
    integer, intent(out), optional :: stat
    call finish(c_alphasq(set%handle, q, start(first), size(out), out), stat)
  end subroutine

  ! The weights of an event that was made with member 0.
  subroutine weightxxq(set, pid1, pid2, x1, x2, q, out, first, stat)
    class(hmc_set), intent(in) :: set
    integer, intent(in) :: pid1, pid2
    real(c_double), intent(in) :: x1, x2, q
    real(c_double), intent(out) :: out(:)
    integer, intent(in), optional :: first
    integer, intent(out), optional :: stat
    call finish(c_weightxxq(set%handle, pid1, pid2, x1, x2, q, start(first), size(out), out), stat)
  end subroutine

end module
